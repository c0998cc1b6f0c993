core_sources += files(
  'absorbed.f90',
  'estimation.f90',
  'fit.f90',
  'grid.f90',
  'least_squares.f90',
  'penalty.f90',
  'problem.f90',
  'regression.f90',
  'settings.f90',
)
subdir('design')
subdir('intervals')
subdir('lp')
subdir('preprocess')
