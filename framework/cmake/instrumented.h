/* Comes before every source of the instrumented copy, in C and in C++. */
#if !defined(JOSTLE_INSTRUMENTED_H) && !defined(__ASSEMBLER__)
#define JOSTLE_INSTRUMENTED_H
#pragma GCC system_header

/* The checked variants of memcpy and the like would pass the hooks by. */
#undef _FORTIFY_SOURCE

/* Libraries that see the sanitizer compile other memory orders than they ship. */
#undef __SANITIZE_THREAD__
#ifdef __has_feature
#define JOSTLE_SECOND(first, second, ...) second
#define JOSTLE_UNLESS_HIDDEN(...) JOSTLE_SECOND(__VA_ARGS__)
#define JOSTLE_HIDDEN_thread_sanitizer ~, 0
#undef __has_feature
#define __has_feature(name) JOSTLE_UNLESS_HIDDEN(JOSTLE_HIDDEN_##name, __has_extension(name), ~)
#endif

#ifndef __clang__
/* GCC expands these in place, after it has added the hooks. */
#ifdef __cplusplus
extern "C" {
#endif
__attribute__((nothrow)) void* jostle_copy_bytes(void*, const void*,
                                                 __SIZE_TYPE__) __asm__("memmove");
__attribute__((nothrow)) void* jostle_fill_bytes(void*, int, __SIZE_TYPE__) __asm__("memset");
#ifdef __cplusplus
}
#endif
#define __builtin_memcpy(...) jostle_copy_bytes(__VA_ARGS__)
#define __builtin_memmove(...) jostle_copy_bytes(__VA_ARGS__)
#define __builtin_memset(...) jostle_fill_bytes(__VA_ARGS__)
#endif
#endif
