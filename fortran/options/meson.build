core_sources += files(
  'keywords.f90',
  'option_parser.f90',
  'options.f90',
  'phrases.f90',
)
