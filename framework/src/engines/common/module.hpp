#pragma once

#include <link.h>

#include <functional>
#include <span>
#include <string_view>
#include <vector>

namespace jostle {

/// An executable or a shared library, as this process has loaded it.
class Module {
 public:
  /// A slot that holds the address of another module's function.
  struct Import {
    const char* symbol;
    void** slot;
    /// It is in a variable or a table of virtual functions, and not in the global offset table.
    bool is_data;
  };
  struct Symbol {
    std::string_view name;
    std::span<char> memory;
  };

  static std::vector<Module> all();
  /// Whether jostle-cc has linked it.
  bool is_instrumented() const { return needs("libjostle_hooks.so"); }

  /// From its first byte of code to its last.
  std::span<char> code() const;
  std::vector<std::span<char>> statics() const;
  /// Its tables of virtual functions are among these.
  std::span<char> relocated_constants() const { return segment(PT_GNU_RELRO); }
  /// On the calling thread. Their address is null if dlopen has loaded it.
  std::span<char> thread_locals() const;

  /// By the tables for unwinding, which also a stripped module has.
  std::vector<std::span<char>> functions() const;
  /// Those that its file defines, unless it is stripped.
  void for_each_symbol(const std::function<void(const Symbol&)>& visit) const;
  /// `visit` may write to the slot.
  void for_each_import(const std::function<void(const Import&)>& visit) const;

 private:
  explicit Module(const dl_phdr_info& info) : info_(info) {}

  std::span<const ElfW(Phdr)> headers() const { return {info_.dlpi_phdr, info_.dlpi_phnum}; }
  std::span<char> memory_of(const ElfW(Phdr) & header) const;
  /// Empty if it has none.
  std::span<char> segment(std::uint32_t type) const;
  std::span<const ElfW(Dyn)> dynamic() const;
  std::uintptr_t dynamic_value(std::int64_t tag) const;
  template <class T>
  const T* dynamic_table(std::int64_t tag) const;
  bool needs(std::string_view library) const;

  dl_phdr_info info_;
};

}  // namespace jostle
