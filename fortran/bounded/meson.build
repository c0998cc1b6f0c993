kernel_sources += files('bounded_kernels.f90')
core_sources += files(
  'active_set.f90',
  'bounded.f90',
  'bounded_dispatch.f90',
  'bounded_options.f90',
  'box.f90',
  'orthogonal_factor.f90',
  'orthogonal_solver.f90',
  'residuals.f90',
  'row_reduction.f90',
  'shortest.f90',
  'tableau.f90',
  'triangular_form.f90',
)
