#include "engines/fibers/runtime/foreign_code.hpp"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <initializer_list>
#include <vector>

#include "intercept/interceptor.hpp"

namespace jostle {
namespace {

using Names = std::initializer_list<std::string_view>;

bool starts_with_any(std::string_view name, Names starts) {
  return std::ranges::any_of(starts, [&](auto start) { return name.starts_with(start); });
}

bool contains_any(std::string_view name, Names parts) {
  return std::ranges::any_of(parts, [&](auto part) { return name.find(part) != name.npos; });
}

using AddressRange = std::pair<std::uintptr_t, std::uintptr_t>;

std::vector<AddressRange> runtime_library_ranges() {
  std::vector<AddressRange> ranges;
  const auto add = [](dl_phdr_info* module, std::size_t /*size*/, void* data) {
    const std::string_view path = module->dlpi_name;
    if (!starts_with_any(path.substr(path.rfind('/') + 1),
                         {"libc.", "libm.", "libmvec.", "libstdc++.", "libgcc_s.", "libc++.",
                          "libc++abi.", "libunwind.", "ld-", "linux-vdso."}))
      return 0;
    for (const auto& header : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
      const std::uintptr_t begin = module->dlpi_addr + header.p_vaddr;
      if (header.p_type == PT_LOAD)
        static_cast<std::vector<AddressRange>*>(data)->emplace_back(begin, begin + header.p_memsz);
    }
    return 0;
  };
  dl_iterate_phdr(add, &ranges);
  return ranges;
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
      starts_with_any(symbol, {"jostle_", "_ZN6jostle", "_ZN7testing", "_ZNK7testing",
                               "_ZN7doctest", "__tsan_", "Annotate", "atexit", "at_quick_exit",
                               "pthread_atfork", "__atomic_is_lock_free"});
  return is_harmless ? ForeignKind::harmless : ForeignKind::unseen;
}

}  // namespace

bool is_in_runtime_library(const void* address) {
  static const std::vector<AddressRange> ranges = runtime_library_ranges();
  const auto number = reinterpret_cast<std::uintptr_t>(address);
  return std::ranges::any_of(
      ranges, [&](AddressRange range) { return number >= range.first && number < range.second; });
}

ForeignKind ForeignCode::kind_of(const void* function, const char* symbol) {
  if (const auto known = known_.find(function); known != known_.end()) return known->second.kind;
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
  known_.emplace(function, Known{kind, std::move(name)});
  return kind;
}

std::string ForeignCode::name_of(const void* function) const {
  const std::string& symbol = known_.at(function).symbol;
  return symbol.empty() ? "a function without a name" : demangled(symbol);
}

}  // namespace jostle
