core_sources += files(
  'basic_generator.f90',
  'generator.f90',
  'mersenne_twister.f90',
  'mrg32k3a.f90',
)
