#include "engines/fibers/primitives/thread_exits.hpp"

#include <csetjmp>

namespace jostle {

ThreadExits::State& ThreadExits::own() {
  if (steps_.thread() >= states_.size()) states_.resize(steps_.thread() + 1);
  return states_[steps_.thread()];
}

void ThreadExits::exit(void* result, void (*at_end_of_stack)()) {
  State& state = own();
  state = {{}, &steps_, state.cleanup, result, at_end_of_stack, true};
  state.exception.exception_cleanup = [](_Unwind_Reason_Code /*why*/,
                                         _Unwind_Exception* exception) {
    if (const auto& caught = *reinterpret_cast<State*>(exception); caught.is_exiting)
      caught.steps->crash("a catch (...) that did not rethrow the exit of its thread", nullptr);
  };
  unwind();
}

void ThreadExits::resume(const Cleanup* cleanup) {
  pop(cleanup);
  unwind();
}

void ThreadExits::unwind() {
  const auto at_frame = [](int /*version*/, _Unwind_Action actions, auto /*language*/,
                           _Unwind_Exception* exception, _Unwind_Context* frame,
                           void* /*argument*/) {
    State& state = *reinterpret_cast<State*>(exception);
    const bool is_last = (actions & _UA_END_OF_STACK) != 0;
    // A handler's buffer lies in the frame that pushed it.
    if (state.cleanup != nullptr &&
        (is_last || _Unwind_GetCFA(frame) > reinterpret_cast<std::uintptr_t>(state.cleanup)))
      _longjmp(reinterpret_cast<__jmp_buf_tag*>(state.cleanup->__cancel_jmp_buf), 1);
    if (is_last && state.at_end_of_stack != nullptr) state.at_end_of_stack();
    return _URC_NO_REASON;
  };
  steps_.scheduler.contexts().prepare_for_library();
  _Unwind_ForcedUnwind(&own().exception, at_frame, nullptr);
  steps_.give_up("ends a thread whose stack cannot be unwound");
}

void* ThreadExits::finish() {
  own().is_exiting = false;
  return own().result;
}

}  // namespace jostle
