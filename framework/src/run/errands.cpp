#include "run/errands.hpp"

#include <thread>

#include "support/interrupt.hpp"

namespace jostle {

Errands::Errand::Errand(const std::function<void(Mailbox&)>& work)
    : child([&] {
        try {
          work(mailbox);
        } catch (const InputError& error) {
          mailbox.post("error", error.what());
        }
      }) {}

std::deque<Errands::Errand>& Errands::finish(Instant last_moment) {
  for (Errand& errand : errands_) {
    while (!errand.child.has_ended()) {
      // They see the interrupt too, and get a moment to hand in what they have.
      if (interrupted()) last_moment = std::min(last_moment, after(Seconds(0.5)));
      errand.was_killed = now() >= last_moment;
      if (errand.was_killed) errand.child.kill();
      std::this_thread::sleep_for(std::chrono::microseconds(500));
    }
    if (const auto error = errand.mailbox.last("error")) throw InputError(*error);
  }
  return errands_;
}

void run_errand(const std::string& engine, Instant last_moment, Result& result,
                const std::function<Result()>& work) {
  Errands errands;
  errands.start([&](Mailbox& mailbox) { mailbox.post(work()); });
  const Errands::Errand& errand = errands.finish(last_moment)[0];
  if (std::optional<Result> seen = errand.mailbox.result()) return result.merge(std::move(*seen));
  if (interrupted()) return;
  Finding finding{std::string(errand.was_killed ? trouble::hang : trouble::crash), engine};
  finding.witness.reason = errand.was_killed
                               ? "The program did not finish."
                               : fmt::format("The program ended with {}.", errand.child.fate());
  result.add(std::move(finding));
}

}  // namespace jostle
