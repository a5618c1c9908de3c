#include "workload/round_objects.hpp"

#include <algorithm>
#include <utility>

namespace jostle {
namespace {

constexpr std::array all_phases{Phase::attach,      Phase::create,  Phase::take_tokens,
                                Phase::drop_tokens, Phase::destroy, Phase::detach};

bool has_thread_phases(const detail::Description& scenario) {
  return scenario.attach || scenario.make_token;
}

}  // namespace

std::span<const Phase> RoundObjects::phases_before(const detail::Description& scenario) {
  return has_thread_phases(scenario) ? std::span(all_phases).subspan(0, 3)
                                     : std::span(all_phases).subspan(1, 1);
}

std::span<const Phase> RoundObjects::phases_after(const detail::Description& scenario) {
  return has_thread_phases(scenario) ? std::span(all_phases).subspan(3, 3)
                                     : std::span(all_phases).subspan(4, 1);
}

void RoundObjects::prepare(const detail::Description& scenario, const Round& round) {
  const auto is_bulk = [](const detail::Operation& operation) {
    return operation.name.ends_with("_bulk");
  };
  if (std::exchange(scenario_, &scenario) != &scenario)
    has_bulk_ = std::ranges::any_of(scenario.operations, is_bulk);
  operations_ = scenario.operations.data();
  round_ = round;
  if (has_bulk_) round_.calls *= 2;
  tokens_.clear();
  while (scenario.make_token && tokens_.size() < round.threads * scenario.objects)
    tokens_.emplace_back(nullptr, nullptr);
}

void RoundObjects::perform(Phase phase, std::size_t thread) {
  const std::size_t count = scenario_->objects;
  switch (phase) {
    case Phase::create:
      for (std::size_t i = 0; i < count; ++i) objects_.push_back(scenario_->create(round_));
      break;
    case Phase::destroy: objects_.clear(); break;
    case Phase::take_tokens:
    case Phase::drop_tokens:
      for (std::size_t i = 0; i < count && !tokens_.empty(); ++i) {
        detail::Owned& token = tokens_[thread * count + i];
        if (phase == Phase::take_tokens)
          token = scenario_->make_token(objects_[i].get(), Thread{thread});
        if (phase == Phase::drop_tokens) token.reset();
      }
      break;
    case Phase::attach:
    case Phase::detach:
      if (scenario_->attach) (phase == Phase::attach ? scenario_->attach : scenario_->detach)();
  }
}

RoundObjects::Saved RoundObjects::save() const {
  Saved saved;
  for (const auto* all : {&objects_, &tokens_}) {
    for (const detail::Owned& owned : *all) saved.emplace_back(owned.get(), owned.get_deleter());
  }
  return saved;
}

void RoundObjects::restore(const Saved& saved) {
  abandon();
  for (const auto& [object, deleter] : saved)
    (objects_.size() < scenario_->objects ? objects_ : tokens_).emplace_back(object, deleter);
}

void RoundObjects::abandon() {
  for (auto* all : {&objects_, &tokens_}) {
    for (detail::Owned& owned : *all) static_cast<void>(owned.release());
    all->clear();
  }
}

}  // namespace jostle
