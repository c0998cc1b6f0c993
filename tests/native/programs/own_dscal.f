C     A program that calls dscal with no interface, and then a solver.
      PROGRAM SCALES
      DOUBLE PRECISION A(1), B(1), X(1), W(1), RNORM
      INTEGER INDX(1)
      DATA A /2D0/, B /4D0/, X /0D0/
      CALL DSCAL(1, 1.5D0, B, 1)
      IFAIL = 1
      CALL E04PCF(0, 1, 1, A, 1, B, (/0D0/), (/9D0/), 0D0, X, RNORM,
     +            NFREE, W, INDX, IFAIL)
      PRINT '(I0,F4.1)', IFAIL, X
      END
