module nagreg_g02qgf
    implicit none (type, external)
    private
end module nagreg_g02qgf
