#include "engines/fibers/subjects/object_subject.hpp"
#include "engines/fibers/subjects/program_subject.hpp"
#include "engines/fibers/subjects/test_subject.hpp"

namespace jostle {

std::unique_ptr<FiberSubject> FiberSubject::make(const Subject& subject, PlanRunner& runner) {
  if (subject.is_test()) return std::make_unique<TestSubject>(subject, runner);
  if (subject.scenario().is_program()) return std::make_unique<ProgramSubject>(subject, runner);
  return std::make_unique<ObjectSubject>(subject, runner);
}

void FiberSubject::begin_cold(const Plan& plan, Strategy& strategy, RoundMode mode) {
  const std::size_t calls = runner_.begin(plan, strategy, mode);
  runner_.objects.prepare(subject_.instrumented(), {plan.threads.size(), calls, plan.capacity});
}

void FiberSubject::abandon() {
  runner_.objects.abandon();
  runner_.scheduler().contexts().restart();
}

}  // namespace jostle
