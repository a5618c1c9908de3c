#include "intercept/interception.hpp"

#include <dlfcn.h>

#include <condition_variable>
#include <cstdlib>
#include <map>

#include "engines/common/module.hpp"
#include "engines/common/subject_code.hpp"
#include "support/signals.hpp"

// The name and the address of each, and then a null. `free` and its kin may be a program's own.
asm(".pushsection .data.rel.ro.jostle_interposed, \"aw\"\n.balign 8\n"
    ".globl jostle_interposed\n.hidden jostle_interposed\njostle_interposed:\n"
    ".irp name, free, realloc, malloc_usable_size, _ZnwmSt11align_val_t, _ZdlPv, _ZdlPvm, "
    "_ZdlPvSt11align_val_t, _ZdlPvmSt11align_val_t, _ZdaPv, _ZdaPvm, "
#include "interposed.inc"
    "\n.quad 1f, \\name\n"
    ".pushsection .rodata\n1: .asciz \"\\name\"\n.popsection\n"
    ".endr\n.quad 0\n.popsection");

namespace jostle {

struct Interposed {
  const char* name;
  void* function;
};
extern "C" [[gnu::visibility(
    "hidden")]] const Interposed jostle_interposed[];  // NOLINT(modernize-avoid-c-arrays)

namespace {

std::map<std::string_view, void*> hidden_functions() {
  const bool has_own_allocator = is_in_engines_module(reinterpret_cast<void*>(&std::malloc)) ||
                                 is_in_engines_module(reinterpret_cast<void*>(
                                     static_cast<void* (*)(std::size_t)>(&::operator new)));
  std::map<std::string_view, void*> hidden;
  for (const Interposed* each = jostle_interposed; each->name != nullptr; ++each) {
    const std::string_view name = each->name;
    const bool is_allocators =
        name.starts_with("_Z") || name == "free" || name.find("alloc") != name.npos;
    if (dlsym(RTLD_DEFAULT, each->name) != each->function && !(is_allocators && has_own_allocator))
      hidden.emplace(name, each->function);
  }
  return hidden;
}

bool reaches_engine_from_a_library() {
  std::condition_variable probe;
  InterceptionProbe::condition = probe.native_handle();
  probe.notify_all();
  InterceptionProbe::condition = nullptr;
  return InterceptionProbe::was_notified;
}

std::string mend_and_test() {
  if (const std::map<std::string_view, void*> hidden = hidden_functions(); !hidden.empty()) {
    for (const Module& module : Module::all()) {
      module.for_each_import([&](const Module::Import& import) {
        if (const auto own = hidden.find(import.symbol); own != hidden.end())
          *import.slot = own->second;
      });
    }
  }
  if (!InterceptionProbe::has_hooks)
    return "its instrumented copy does not call Jostle's hooks; a flag has turned "
           "-fsanitize=thread off, or has linked a sanitizer";
  if (+__start_jostle_text == +__stop_jostle_text ||
      +__start_jostle_locals == +__stop_jostle_locals)
    return "the linker has dropped or renamed its sections named jostle_*";
  return reaches_engine_from_a_library()
             ? ""
             : "the C++ library's calls of the C library pass Jostle by";
}

}  // namespace

std::string secure_interception() {
  static const std::string problem = mend_and_test();
  return problem;
}

}  // namespace jostle
