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

void report_seen_code(const Subject& subject, const Runtime& runtime, Result& result) {
  const ForeignCalls& foreign = runtime.foreign();
  Symbols symbols;
  for (std::size_t i = 0; i < runtime.method_steps().size(); ++i) {
    const std::string& name = subject.scenario().operations[i].name;
    const MethodSteps& steps = runtime.method_steps()[i];
    MethodResult& method = result.fibers.methods[name];
    method.calls = steps.calls;
    method.most_steps = steps.most_steps;
    method.visible = steps.visible;
    if (const auto& use = foreign.uses()[i]) result.add(described(*use, name, foreign, symbols));
  }
  if (const auto& use = foreign.use_of_memory()) result.add(described(*use, "", foreign, symbols));
}

}  // namespace jostle
