module nagreg_g02zkf
    implicit none (type, external)
    private
end module nagreg_g02zkf
