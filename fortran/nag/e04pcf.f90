module nagreg_e04pcf
    implicit none (type, external)
    private
end module nagreg_e04pcf
