# Each folder adds to these lists.
core_sources = []
kernel_sources = []

subdir('common')
subdir('options')
subdir('random')
subdir('stepwise')
subdir('bounded')
subdir('quantile')
subdir('nag')

if fc.get_id() == 'llvm-flang'
  # Meson's probe for OpenMP uses a flag that flang refuses.
  openmp = declare_dependency(compile_args: '-fopenmp', link_args: '-fopenmp')
else
  openmp = dependency('openmp', language: 'fortran')
endif

# Reordered sums let reductions vectorise. NaN and infinity keep their meaning.
kernel_args = fc.get_supported_arguments(
  '-fassociative-math', '-fno-signed-zeros', '-fno-trapping-math', '-fopenmp-simd',
)
portable_kernels = static_library('portable_kernels', kinds_source, kernel_sources,
  fortran_args: kernel_args, pic: true)

# Each kernel module is compiled again for each instruction set, as a module whose `kernel_set`
# extends the portable one. A dispatch module beside it picks among them at run time.
no_gathers = '-mtune-ctrl=^use_gather'  # they are slower than plain loads
instruction_sets = {
  'avx2': ['-mavx2', '-mfma'],
  'avx512': ['-march=skylake-avx512', '-mprefer-vector-width=512', no_gathers],
}
fs = import('fs')
kernel_libraries = [portable_kernels]
foreach isa, isa_args : instruction_sets
  variants = []
  foreach source : kernel_sources
    name = 'nagreg_' + fs.stem(source)
    text = fs.read(source)
    text = text.replace(f'end module @name@', f'end module @name@_@isa@')
    text = text.replace(f'\nmodule @name@\n',
      f'\nmodule @name@_@isa@\n    use @name@, only: portable_set => kernel_set\n')
    text = text.replace(':: kernel_set', ', extends(portable_set) :: kernel_set')
    variants += configure_file(input: 'kernel_variant.in', output: f'@name@_@isa@.f90',
      configuration: {'text': text})
  endforeach
  target_args = host_machine.cpu_family() == 'x86_64' ? fc.get_supported_arguments(isa_args) : []
  kernel_libraries += static_library(isa + '_kernels', variants,
    fortran_args: kernel_args + target_args, link_with: portable_kernels, pic: true)
endforeach

core = static_library('core', core_sources,
  link_with: kernel_libraries, dependencies: [openmp, dependency('threads')], pic: true)

if get_option('python')
  subdir('python')
endif
if get_option('native')
  subdir('nag/native')
endif
