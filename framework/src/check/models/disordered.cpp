#include <algorithm>
#include <deque>

#include "check/models/machines.hpp"

namespace jostle {
namespace {

/// A queue that gives out the element in the call's response if it may, and else its oldest.
class DisorderedMachine final : public Machine {
 public:
  DisorderedMachine(const Model& model, const Texts& texts)
      : model_(model), disorder_(model.relaxation.disorder), texts_(texts) {}

  void reset(std::span<const Call> /*calls*/) override {
    for (Lane& lane : lanes_) lane = {};
    changes_.clear();
    size_ = 0;
    fingerprint_ = {};
  }

  Value apply(const Call& call) override {
    Change& change = changes_.emplace_back(Change{fingerprint_});
    if (const auto response = refusal(call, model_, size_)) return *response;
    if (is_put(call.op)) {
      change.lane = lane_for(call);
      Lane& lane = lanes_[change.lane];
      lane.items.push_back(call.arguments[0]);
      fingerprint_ += term(change.lane, lane.items.size() - 1);
      change.put = true;
      ++size_;
      return Value::done();
    }
    find(call.response, change);
    Lane& lane = lanes_[change.lane];
    const Value element = lane.items[change.place];
    if (call.op == Op::peek) return element;
    // Those ahead of it move up a place, and those behind it keep theirs.
    for (std::size_t i = 0; i <= change.place; ++i) fingerprint_ -= term(change.lane, i);
    lane.items.erase(lane.items.begin() + static_cast<std::ptrdiff_t>(change.place));
    ++lane.taken;
    for (std::size_t i = 0; i < change.place; ++i) fingerprint_ += term(change.lane, i);
    --size_;
    return change.taken = element;
  }

  void undo() override {
    const Change& change = changes_.back();
    if (change.put) {
      lanes_[change.lane].items.pop_back();
      --size_;
    } else if (!change.taken.is_none()) {
      Lane& lane = lanes_[change.lane];
      lane.items.insert(lane.items.begin() + static_cast<std::ptrdiff_t>(change.place),
                        change.taken);
      --lane.taken;
      ++size_;
    }
    fingerprint_ = change.before;
    changes_.pop_back();
  }

  std::string describe() const override {
    std::string text;
    for (const Lane& lane : lanes_) {
      std::vector<std::string> items;
      for (const Value item : lane.items) items.push_back(to_text(item, texts_));
      if (!items.empty())
        text += list_text(std::move(items), disorder_ == Disorder::bag ? "{}" : "[]");
    }
    return text.empty() ? "[]" : text;
  }

 private:
  /// One for each producer, or one for all.
  struct Lane {
    std::deque<Value> items;
    std::size_t taken = 0;
  };
  struct Change {
    Fingerprint before;
    std::size_t lane = 0;
    std::size_t place = 0;
    bool put = false;
    Value taken = {};
  };

  std::size_t lane_for(const Call& put) {
    const std::size_t lane = disorder_ == Disorder::per_producer ? put.thread : 0;
    if (lane >= lanes_.size()) lanes_.resize(lane + 1);
    return lane;
  }

  Fingerprint term(std::size_t lane, std::size_t place) const {
    return fingerprint_of(
        disorder_ == Disorder::bag ? 0 : lane << 32 | (lanes_[lane].taken + place),
        lanes_[lane].items[place]);
  }

  void find(Value wanted, Change& change) const {
    const std::size_t reach = disorder_ == Disorder::bag ? SIZE_MAX : model_.relaxation.k;
    for (std::size_t lane = lanes_.size(); lane-- > 0;) {
      const std::deque<Value>& items = lanes_[lane].items;
      if (!items.empty()) change.lane = lane;
      for (std::size_t place = 0; place < std::min(reach, items.size()); ++place) {
        if (items[place] != wanted) continue;
        change.place = place;
        return;
      }
    }
  }

  const Model& model_;
  Disorder disorder_;
  const Texts& texts_;
  std::vector<Lane> lanes_;
  std::size_t size_ = 0;
  std::vector<Change> changes_;
};

}  // namespace

std::unique_ptr<Machine> make_disordered_machine(const Model& model, const Texts& texts) {
  return std::make_unique<DisorderedMachine>(model, texts);
}

}  // namespace jostle
