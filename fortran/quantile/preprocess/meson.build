core_sources += files(
  'band.f90',
  'chunks.f90',
  'descent.f90',
  'duplicates.f90',
  'neighbours.f90',
  'pilot.f90',
)
