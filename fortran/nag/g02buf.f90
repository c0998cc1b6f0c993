module nagreg_g02buf
    implicit none (type, external)
    private
end module nagreg_g02buf
