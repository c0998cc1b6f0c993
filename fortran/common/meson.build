kinds_source = files('kinds.f90')
kernel_sources += files('vector_kernels.f90')
core_sources += files(
  'blas_lapack.f90',
  'checks.f90',
  'cross_products.f90',
  'distributions.f90',
  'matrix_view.f90',
  'memory.f90',
  'observer.f90',
  'order_statistics.f90',
  'platform.c',
  'platform.f90',
  'row_blocks.f90',
  'row_pass.f90',
  'seal.f90',
  'status.f90',
  'tall_qr.f90',
  'text.f90',
  'threads.f90',
  'triangle.f90',
  'vector_dispatch.f90',
)
