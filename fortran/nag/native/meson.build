# The core's integers are 32-bit, so these are the ordinary, not the 64-bit, builds.
linear_algebra = []
where_blas_is = []  # for the linker, which looks up a library's own needs
blas_flags = []
foreach name : ['lapack', 'blas']
  found = dependency(name, required: false, method: 'pkg-config')
  if not found.found()
    found = dependency('openblas', required: false, method: 'pkg-config')
  endif
  linear_algebra += found.found() ? found : cc.find_library(name)
  folder = found.found() ? found.get_variable('libdir', default_value: '') : ''
  if folder != ''
    where_blas_is += cc.get_supported_link_arguments('-Wl,-rpath-link,' + folder)
    blas_flags += '-L' + folder
  endif
  blas_flags += '-l' + (found.found() ? found.name() : name)
endforeach
libm = cc.find_library('m', required: false)

nag_library_sources = files('fortran/nag_interfaces.f90', 'fortran/nag_library.f90')
native_sources = nag_library_sources + files(
  'caller.f90',
  'floating_point.c',
  'integers.f90',
  'matrix_printer.f90',
  'outlet.f90',
  'unit_probe.c',
  'c/c_bounded.f90',
  'c/c_caller.f90',
  'c/c_files.f90',
  'c/c_options.f90',
  'c/c_printers.f90',
  'c/c_quantile.f90',
  'c/c_random.f90',
  'c/c_statistics.f90',
  'c/c_stepwise.f90',
  'c/c_utilities.f90',
  'c/fail.c',
  'c/output.c',
  'c/x04nac.c',
  'fortran/bounded.f90',
  'fortran/ifail.f90',
  'fortran/monitor.f90',
  'fortran/options.f90',
  'fortran/printers.f90',
  'fortran/quantile.f90',
  'fortran/random.f90',
  'fortran/scaling.f90',
  'fortran/statistics.f90',
  'fortran/stepwise.f90',
  'fortran/unit_printer.f90',
  'fortran/utilities.f90',
  'modern/nagreg.f90',
  'modern/nagreg_bounded.f90',
  'modern/nagreg_common.f90',
  'modern/nagreg_quantile.f90',
  'modern/nagreg_stepwise.f90',
  'narrowed/fits.f90',
  'narrowed/kept_arrays.f90',
  'narrowed/neighbours.f90',
  'narrowed/options.f90',
  'narrowed/random.f90',
)

nag_library_modules = ['nag_library', 'nagreg_blas_names', 'nagreg_nag_interfaces', 'nagreg_width']

# flang 19 keeps assumed-rank arguments behind a switch.
is_flang_19 = fc.get_id() == 'llvm-flang' and fc.version().version_compare('<20')

exports = meson.current_source_dir() / 'exports.map'
export_args = cc.has_link_argument('-Wl,--version-script=' + exports) ? [
  '-Wl,--version-script=' + exports] : []

# fpm compiles every source that it finds, so those for 64 bits are kept under other names.
no_blas_names = configure_file(input: 'int64/blas_names.f90.in', output: 'no_blas_names.f90',
  copy: true)
width_modules = {
  'int32': ['int32/width.f90', 'int32/blas_names.f90'],
  'int64': [configure_file(input: 'int64/width.f90.in', output: 'width_64.f90', copy: true),
    no_blas_names],
}
dscal_64 = configure_file(input: 'int64/dscal.c.in', output: 'dscal_64.c', copy: true)

# NAG's library includes BLAS and LAPACK, so programs that were linked against it may call them.
# Ours would misread a 64-bit program's integers, so there such calls are left to fail to link.
# The exception is dscal, which programs call beside g02buf.
static_library('nagreg64_dscal', dscal_64, gnu_symbol_visibility: 'hidden', install: true)
program_libraries = {
  'nagreg': ['-lnagreg', linear_algebra],
  'nagreg64': ['-lnagreg64_dscal', '-lnagreg64', where_blas_is],
}

# What the archives need besides. Other compilers' run-time libraries are left to their drivers.
runtime_flags = ['-fopenmp']
if fc.get_id() == 'gcc'
  runtime_flags += '-lgfortran'
  runtime_flags += fc.find_library('quadmath', required: false).found() ? '-lquadmath' : []
endif
runtime_flags += libm.found() ? '-Wl,-lm' : []  # It must come last, and Meson drops a second -lm.
archive_libraries = {'nagreg': runtime_flags, 'nagreg64': blas_flags + runtime_flags}

# The same sources and core serve programs with 32-bit and with 64-bit integers.
foreach name, width : {'nagreg': 'int32', 'nagreg64': 'int64'}
  library = shared_library(name, native_sources, width_modules[width],
    include_directories: ['include', width],
    fortran_args: is_flang_19 ? ['-mmlir', '-allow-assumed-rank'] : [],
    link_with: core,
    link_args: export_args,
    link_depends: exports,
    link_language: 'fortran',
    dependencies: [openmp, linear_algebra, libm],
    version: meson.project_version(),
    soversion: 0,  # Programs linked against any release load this one.
    install: true,
  )
  # Meson puts the core's objects in an archive that is installed. Nothing is compiled again.
  static_library(name, objects: library.extract_all_objects(recursive: false), link_with: core,
    install: true)

  # A folder of our own keeps these from hiding a real NAG installation's files of the same names.
  include_dir = get_option('includedir') / name
  install_subdir('include', install_dir: include_dir, strip_directory: true)
  install_data(width / 'nag_integer.h', install_dir: include_dir)

  # Meson leaves module files in the library's private folder, and has no rule to install them.
  foreach module : nag_library_modules + 'nagreg'
    meson.add_install_script('install_module.sh', library.full_path() + '.p' / module + '.mod',
      include_dir)
  endforeach

  # The run path lets programs start from any prefix.
  import('pkgconfig').generate(
    name: name,
    description: 'Stepwise, bounded and quantile regression, with NAG-compatible calls',
    version: meson.project_version(),
    subdirs: name,
    libraries: ['-L${libdir}', '-Wl,-rpath,${libdir}', program_libraries[name], libm],
    libraries_private: archive_libraries[name],
  )
  configure_file(input: 'config.cmake.in', output: name + '-config.cmake',
    configuration: {'name': name}, install_dir: get_option('libdir') / 'cmake' / name)
endforeach

# Fortran forbids a program to declare a name that it gets from a module. One that declares BLAS
# routines itself can search this folder first, for a nag_library that lacks them.
without_blas = static_library('without_blas', nag_library_sources, 'int32/width.f90', no_blas_names)
foreach module : nag_library_modules
  meson.add_install_script('install_module.sh', without_blas.full_path() + '.p' / module + '.mod',
    get_option('includedir') / 'nagreg' / 'without_blas')
endforeach
