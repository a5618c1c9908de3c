project('mailbox', 'c', 'cpp', default_options: ['cpp_std=c++20'])

sources = files('mailbox/mailbox.cpp', 'mailbox/slot.c')
flags = ['-I' + meson.current_source_dir() / 'mailbox', '-DSLOT_EMPTY=-1']
static_library('mailbox', sources, c_args: flags, cpp_args: flags)

mailbox_test = custom_target(
  input: ['mailbox_test.cpp', sources],
  output: 'mailbox_test',
  depfile: 'mailbox_test.d',
  command: [find_program('jostle-build'), '-o', '@OUTPUT@', '--depfile', '@DEPFILE@', '@INPUT@', flags],
  build_by_default: true)
test('mailbox', find_program('env'), args: [mailbox_test.full_path()], depends: mailbox_test)
