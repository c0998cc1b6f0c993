module nagreg_g02eff
    implicit none (type, external)
    private
end module nagreg_g02eff
