# The core's integers are 32-bit, so these are the ordinary, not the 64-bit, builds.
linear_algebra = []
foreach name : ['lapack', 'blas']
  found = dependency(name, required: false, method: 'pkg-config')
  if not found.found()
    found = dependency('openblas', required: false, method: 'pkg-config')
  endif
  linear_algebra += found.found() ? found : cc.find_library(name)
endforeach
libm = cc.find_library('m', required: false)

native_sources = files(
  'caller.f90',
  'floating_point.c',
  'c/c_bounded.f90',
  'c/c_caller.f90',
  'c/c_files.f90',
  'c/c_options.f90',
  'c/c_quantile.f90',
  'c/c_random.f90',
  'c/c_stepwise.f90',
  'c/fail.c',
  'c/x04nac.c',
  'fortran/bounded.f90',
  'fortran/ifail.f90',
  'fortran/monitor.f90',
  'fortran/nag_interfaces.f90',
  'fortran/nag_library.f90',
  'fortran/options.f90',
  'fortran/quantile.f90',
  'fortran/random.f90',
  'fortran/stepwise.f90',
  'fortran/utilities.f90',
  'modern/nagreg.f90',
  'modern/nagreg_bounded.f90',
  'modern/nagreg_common.f90',
  'modern/nagreg_quantile.f90',
  'modern/nagreg_stepwise.f90',
)

# flang 19 keeps assumed-rank arguments behind a switch.
is_flang_19 = fc.get_id() == 'llvm-flang' and fc.version().version_compare('<20')

exports = meson.current_source_dir() / 'exports.map'
libnagreg = shared_library('nagreg', native_sources,
  include_directories: 'include',
  fortran_args: is_flang_19 ? ['-mmlir', '-allow-assumed-rank'] : [],
  link_with: core,
  link_args: cc.has_link_argument('-Wl,--version-script=' + exports) ? [
    '-Wl,--version-script=' + exports] : [],
  link_depends: exports,
  link_language: 'fortran',
  dependencies: [openmp, linear_algebra, libm],
  version: meson.project_version(),
  install: true,
)

# A folder of our own keeps these from hiding a real NAG installation's files of the same names.
include_dir = get_option('includedir') / 'nagreg'
install_subdir('include', install_dir: include_dir, strip_directory: true)

# Meson leaves module files in the library's private folder, and has no rule to install them.
foreach module : ['nag_library', 'nagreg_nag_interfaces', 'nagreg']
  custom_target(output: module + '.mod',
    command: ['cp', libnagreg.full_path() + '.p' / module + '.mod', '@OUTPUT@'],
    depends: libnagreg,
    install: true,
    install_dir: include_dir,
  )
endforeach

# The run path lets programs start from any prefix. NAG's library includes BLAS and LAPACK, so
# programs that were linked against it may call them.
import('pkgconfig').generate(
  name: 'nagreg',
  description: 'Stepwise, bounded and quantile regression, with NAG-compatible calls',
  version: meson.project_version(),
  subdirs: 'nagreg',
  libraries: ['-L${libdir}', '-Wl,-rpath,${libdir}', '-lnagreg', linear_algebra, libm],
)
