module nagreg_g05kff
    implicit none (type, external)
    private
end module nagreg_g05kff
