#include "engines/fibers/search/seen_code.hpp"

namespace jostle {
namespace {

UnseenCode described(const UnseenUse& use, std::string method, const ForeignCalls& foreign,
                     Symbols& symbols) {
  const auto pc = reinterpret_cast<std::uintptr_t>(use.pc);
  if (use.function == nullptr) {
    return {use.kind == StepKind::unseen ? unseen::assembly : unseen::volatile_access,
            symbols.function_at(pc), symbols.innermost_place(pc), std::move(method)};
  }
  return {use.kind == StepKind::free ? unseen::allocator : unseen::precompiled,
          foreign.name_of(use.function), symbols.nearest_place(pc), std::move(method)};
}

}  // namespace

void report_unseen_code(const Subject& subject, const Runtime& runtime, Result& result) {
  const ForeignCalls& foreign = runtime.foreign();
  Symbols symbols;
  for (std::size_t i = 0; i < foreign.uses().size(); ++i) {
    if (const auto& use = foreign.uses()[i])
      result.add(described(*use, subject.scenario().operations[i].name, foreign, symbols));
  }
  // It bears only on leaks, for which a test is not judged.
  if (const auto& use = foreign.use_of_memory(); use && !subject.is_test())
    result.add(described(*use, "", foreign, symbols));
}

void report_seen_code(const Subject& subject, const Runtime& runtime, Result& result) {
  for (std::size_t i = 0; i < runtime.method_steps().size(); ++i) {
    const MethodSteps& steps = runtime.method_steps()[i];
    MethodResult& method = result.fibers.methods[subject.scenario().operations[i].name];
    method.calls = steps.calls;
    method.most_steps = steps.most_steps;
    method.visible = steps.visible;
  }
  report_unseen_code(subject, runtime, result);
}

}  // namespace jostle
