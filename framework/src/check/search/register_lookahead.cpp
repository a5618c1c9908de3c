#include <unordered_map>

#include "check/search/lookahead.hpp"

namespace jostle {
namespace {

/// Never overwrites a value that a remaining call needs and no remaining call writes.
class RegisterLookahead final : public Lookahead {
 public:
  RegisterLookahead(const Part& part, const Model& model) : Lookahead(part) {
    held_.push_back(&tally_of(model.initial));
    roles_.reserve(part.calls.size());
    for (const Call& call : part.calls) {
      const Value stored = call.given ? element_of(call) : value_stored(call);
      const Value seen = call.given ? Value() : value_seen(call);
      const Roles roles = roles_.emplace_back(Roles{&tally_of(stored), &tally_of(seen)});
      ++roles.writes->writers;
      ++roles.needs->needers;
    }
  }

  bool admit(std::uint32_t call) override {
    const Roles roles = roles_[call];
    Tally* before = held_.back();
    Tally* after = roles.writes == nothing_ ? before : roles.writes;
    --roles.writes->writers;
    --roles.needs->needers;
    held_.push_back(after);
    if (after == before || before->needers == 0 || before->writers > 0) return true;
    retract(call);
    return false;
  }

  void retract(std::uint32_t call) override {
    ++roles_[call].writes->writers;
    ++roles_[call].needs->needers;
    held_.pop_back();
  }

 private:
  /// Of the remaining calls, for one value.
  struct Tally {
    std::uint32_t writers = 0;
    std::uint32_t needers = 0;
  };
  struct Roles {
    Tally* writes;
    Tally* needs;
  };

  Tally& tally_of(Value value) { return tallies_[value.bits()]; }

  std::unordered_map<std::int64_t, Tally> tallies_;
  Tally* nothing_ = &tally_of(Value());
  BigVector<Roles> roles_;
  BigVector<Tally*> held_;
};

}  // namespace

std::unique_ptr<Lookahead> make_register_lookahead(const Part& part, const Model& model) {
  return std::make_unique<RegisterLookahead>(part, model);
}

}  // namespace jostle
