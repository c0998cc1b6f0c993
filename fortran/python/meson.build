py = import('python').find_installation(pure: false)

wrappers = files(
  'runtime.f90',
  'stepwise.f90',
  'bounded.f90',
  'quantile.f90',
  'quantile_chunks.f90',
  'quantile_chunk_limits.f90',
  'quantile_chunk_scores.f90',
  'quantile_tests.f90',
  'options.f90',
  'neighbours.f90',
)

numpy_folders = run_command(py, '-c',
  'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true).stdout().strip().split('\n')
fortranobject = configure_file(input: numpy_folders[1] / 'fortranobject.c',
  output: 'fortranobject.c', copy: true)

bindings = custom_target('bindings',
  input: wrappers,
  output: '_coremodule.c',
  depend_files: 'f2cmap',
  command: [py, '-m', 'numpy.f2py', '@INPUT@', '-m', '_core', '--lower', '--quiet',
    '--f2cmap', files('f2cmap'), '--build-dir', '@OUTDIR@'],
)

constants = custom_target('constants',
  input: ['list_constants.py', 'bridge.f90', core_sources],
  output: 'constants.f90',
  command: [py, '@INPUT0@', '@OUTPUT@', '@INPUT1@', core_sources],
)

# Only the module's entry point is exported, so our BLAS symbols cannot meet another library's.
exports = meson.current_source_dir() / 'exports.map'
py.extension_module('_core',
  bindings, constants, fortranobject, wrappers, 'bridge.f90', 'stepwise_bridge.f90', 'events.c', 'scipy_blas.c',
  c_args: ['-I' + numpy_folders[0], '-I' + numpy_folders[1]],
  # Meson shows a generated source only the modules of libraries named here, and flang reads all.
  link_with: [core, kernel_libraries],
  link_args: cc.get_supported_link_arguments('-Wl,--version-script=' + exports),
  link_language: 'fortran',
  dependencies: openmp,
  install: true,
  subdir: 'pynagreg',
)

install_subdir(meson.project_source_root() / 'pynagreg',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: ['__pycache__', '_nag/__pycache__', '_scripts/__pycache__',
    '_results/__pycache__', '_dask/__pycache__', 'base/__pycache__', 'library/__pycache__'],
)
