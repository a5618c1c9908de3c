#include "engines/common/unwinding.hpp"

#include <unwind.h>

#include "engines/common/subject_code.hpp"
#include "engines/common/this_thread.hpp"
#include "support/random.hpp"

namespace jostle {
namespace {

/// Until `visit` returns false.
template <class Visit>
void walk_from(const void* pc, Visit visit) {
  const OutsideSubject outside;
  bool reached = false;
  auto on_frame = [&](_Unwind_Context* frame) {
    reached |= _Unwind_GetIP(frame) == reinterpret_cast<std::uintptr_t>(pc);
    return !reached || visit(frame) ? _URC_NO_REASON : _URC_END_OF_STACK;
  };
  _Unwind_Backtrace([](_Unwind_Context* frame,
                       void* data) { return (*static_cast<decltype(on_frame)*>(data))(frame); },
                    &on_frame);
}

}  // namespace

CallStack stack_from(const void* pc) {
  CallStack stack{{reinterpret_cast<std::uintptr_t>(pc)}};
  std::size_t count = 0;
  walk_from(pc, [&](_Unwind_Context* frame) {
    stack.returns.at(count) = _Unwind_GetIP(frame);
    stack.stack_pointers.at(count) = _Unwind_GetCFA(frame);
    stack.frame_pointers.at(count) = _Unwind_GetGR(frame, CallStack::frame_register);
    return ++count < stack.returns.size();
  });
  return stack;
}

const void* outermost_subject_frame(const void* pc) {
  const void* outermost = nullptr;
  walk_from(pc, [&](_Unwind_Context* frame) {
    const auto* address = reinterpret_cast<const void*>(_Unwind_GetIP(frame));
    if (is_subject_code(address)) outermost = address;
    return true;
  });
  return outermost;
}

std::optional<std::uint64_t> hash_of_caller(const void* pc, std::span<const char> stack) {
  const auto stack_top = reinterpret_cast<std::uintptr_t>(stack.data() + stack.size());
  std::optional<std::uint64_t> found;
  walk_from(pc, [&](_Unwind_Context* frame) {
    if (stack_top - _Unwind_GetCFA(frame) > stack.size()) return false;
    std::uint64_t hash = reinterpret_cast<std::uintptr_t>(pc);
    for (const int number : kept_registers) hash = mix(hash + _Unwind_GetGR(frame, number));
    for (std::uintptr_t at = _Unwind_GetCFA(frame); at < stack_top; at += sizeof at) {
      hash = mix(hash + *reinterpret_cast<const std::uintptr_t*>(at));
    }
    found = hash;
    return false;
  });
  return found;
}

}  // namespace jostle
