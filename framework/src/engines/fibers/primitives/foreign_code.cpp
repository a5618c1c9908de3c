#include "engines/fibers/primitives/foreign_code.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <initializer_list>
#include <vector>

#include "engines/common/subject_code.hpp"
#include "engines/common/this_thread.hpp"

namespace jostle {
namespace {

using Names = std::initializer_list<std::string_view>;

bool starts_with_any(std::string_view name, Names starts) {
  return std::ranges::any_of(starts, [&](auto start) { return name.starts_with(start); });
}

bool contains_any(std::string_view name, Names parts) {
  return std::ranges::any_of(parts, [&](auto part) { return name.find(part) != name.npos; });
}

/// Through these, threads can pass messages by way of the kernel.
bool is_communication(std::string_view symbol) {
  const Names calls{"writev", "pread",   "pwrite", "pread64",   "pwrite64", "send",
                    "sendto", "sendmsg", "ioctl",  "flockfile", "msgsnd",   "mq_send"};
  return std::ranges::count(calls, symbol) > 0;
}

bool is_blocking(std::string_view symbol) {
  const Names calls{
      "readv",          "recv",         "recvfrom",   "recvmsg",     "accept",          "accept4",
      "connect",        "ppoll",        "pselect",    "epoll_pwait", "flock",           "lockf",
      "pause",          "semop",        "msgrcv",     "mq_receive",  "mq_timedreceive", "sigwait",
      "sigwaitinfo",    "sigtimedwait", "sigsuspend", "wait",        "waitpid",         "fork",
      "pthread_cancel", "pthread_kill", "getchar",    "scanf",       "__isoc99_scanf"};
  return std::ranges::count(calls, symbol) > 0;
}

/// These touch nothing that the C library keeps for each thread. What the engine stands in for sets
/// errno by its address, and the C++ library finds its own thread-locals by __tls_get_addr.
bool is_free_of_thread_state(std::string_view symbol) {
  return starts_with_any(symbol, {"pthread_mutex",
                                  "pthread_cond",
                                  "pthread_rwlock",
                                  "pthread_spin",
                                  "pthread_barrier",
                                  "pthread_once",
                                  "pthread_self",
                                  "pthread_equal",
                                  "pthread_create",
                                  "pthread_join",
                                  "pthread_detach",
                                  "pthread_getspecific",
                                  "pthread_setspecific",
                                  "mtx_",
                                  "cnd_",
                                  "thrd_",
                                  "tss_",
                                  "sem_wait",
                                  "sem_trywait",
                                  "sem_timedwait",
                                  "sem_clockwait",
                                  "sem_post",
                                  "sched_yield",
                                  "nanosleep",
                                  "usleep",
                                  "clock_gettime",
                                  "syscall",
                                  "__errno_location",
                                  "__cxa_end_catch",
                                  "_ZNSt18condition_variable",
                                  "_ZNSt6thread15_M_start_thread",
                                  "_ZNSt6thread4join",
                                  "_ZNSt6thread6detach",
                                  "_ZNSt6thread6_State",
                                  "_ZNSt6chrono",
                                  "_ZNSt13__future_base",
                                  "_ZNSt28__atomic_futex_unsigned_base",
                                  "_ZSt18_Rb_tree",
                                  "_ZSt28_Rb_tree",
                                  "_ZSt29_Rb_tree",
                                  "_ZNSt8__detail15_List_node_base",
                                  "_ZNKSt8__detail20_Prime_rehash_policy",
                                  "_ZSt11_Hash_bytes",
                                  "_ZNSt7__cxx1112basic_string",
                                  "_ZNSt3__15mutex",
                                  "_ZNSt3__118condition_variable",
                                  "_ZNSt3__16thread4join",
                                  "_ZNSt3__16chrono"});
}

ForeignKind classify(const void* function, const std::string& symbol) {
  const bool is_standard =
      starts_with_any(symbol, {"_ZSt", "_ZNSt", "_ZNKSt", "_ZNSa", "_ZNSs", "_ZNSi", "_ZNSo"});
  if (starts_with_any(symbol, {"scalable_", "je_", "mi_", "tc_", "mallocx", "dallocx", "sdallocx",
                               "_ZN9__gnu_cxx6__pool", "_ZNSt3__13pmr"}) ||
      (symbol.starts_with("_ZN3tbb") &&
       contains_any(symbol, {"allocate_memory", "cache_aligned_", "cache_line_size"})))
    return ForeignKind::allocator;
  if (symbol == "__cxa_end_catch") return ForeignKind::end_of_catch;
  if (is_standard && contains_any(symbol, {"exception_ptr", "current_exception"}))
    return ForeignKind::exception_pointer;
  if (is_standard && contains_any(symbol, {"__shared_weak_count", "__shared_count"}))
    return ForeignKind::reference_count;
  if (is_standard && contains_any(symbol, {"__cxx_atomic", "__libcpp_atomic", "barrier_algorithm"}))
    return ForeignKind::library_wait;
  if (is_blocking(symbol)) return ForeignKind::blocking;
  if (is_communication(symbol)) return ForeignKind::unseen;
  // The executable defines some of the C library's functions again, and has a few of its own.
  const bool is_harmless =
      is_standard || is_in_runtime_library(function) ||
      is_in_runtime_library(dlsym(RTLD_NEXT, symbol.c_str())) ||
      starts_with_any(symbol,
                      {"jostle_", "_ZN6jostle", "_ZN7testing", "_ZNK7testing", "_ZN7doctest",
                       "_ZNK7doctest", "_ZN5Catch", "_ZNK5Catch", "__tsan_", "Annotate", "atexit",
                       "at_quick_exit", "pthread_atfork", "__atomic_is_lock_free"});
  return is_harmless ? ForeignKind::harmless : ForeignKind::unseen;
}

}  // namespace

const ForeignCode::Function& ForeignCode::look_up(const void* function, const char* symbol) {
  const OutsideSubject outside;
  std::string name = symbol == nullptr ? "" : symbol;
  if (name.empty() && !is_in_runtime_library(function))
    name = symbols_.symbol_at(reinterpret_cast<std::uintptr_t>(function));
  ForeignKind kind = classify(function, name);
  const auto names_it = [&](const std::string& start) {
    return demangled(name).starts_with(start);
  };
  if (kind == ForeignKind::unseen && std::ranges::any_of(unsynchronized_, names_it))
    kind = ForeignKind::unsynchronized;
  return known_[function] = {kind, !is_free_of_thread_state(name), name};
}

std::string ForeignCode::name_of(const void* function) const {
  const std::string& symbol = known_.at(function).symbol;
  return symbol.empty() ? "a function without a name" : demangled(symbol);
}

}  // namespace jostle
