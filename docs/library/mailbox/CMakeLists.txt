add_library(mailbox STATIC mailbox.cpp slot.c)
target_include_directories(mailbox PUBLIC .)
target_compile_features(mailbox PUBLIC cxx_std_17)
target_compile_definitions(mailbox PRIVATE SLOT_EMPTY=-1)
