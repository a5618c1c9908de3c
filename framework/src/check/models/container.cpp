#include <set>

#include "check/models/machines.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

// Each discipline keeps the elements, and says which place a fingerprint term stands for.

class Fifo {
 public:
  void clear() {
    items_.clear();
    head_ = 0;
  }
  std::size_t size() const { return items_.size() - head_; }
  Value next() const { return items_[head_]; }
  std::size_t place_of_next() const { return head_; }
  std::size_t place_of_new() const { return items_.size(); }
  void put(Value value) { items_.push_back(value); }
  void undo_put(Value /*value*/) { items_.pop_back(); }
  void take() { ++head_; }
  void undo_take(Value /*value*/) { --head_; }
  std::span<const Value> items() const { return std::span(items_).subspan(head_); }

 private:
  std::vector<Value> items_;
  std::size_t head_ = 0;
};

class Lifo {
 public:
  void clear() { items_.clear(); }
  std::size_t size() const { return items_.size(); }
  Value next() const { return items_.back(); }
  std::size_t place_of_next() const { return items_.size() - 1; }
  std::size_t place_of_new() const { return items_.size(); }
  void put(Value value) { items_.push_back(value); }
  void undo_put(Value /*value*/) { items_.pop_back(); }
  void take() { items_.pop_back(); }
  void undo_take(Value value) { items_.push_back(value); }
  const std::vector<Value>& items() const { return items_; }

 private:
  std::vector<Value> items_;
};

class LargestFirst {
 public:
  void clear() { items_.clear(); }
  std::size_t size() const { return items_.size(); }
  Value next() const { return *items_.begin(); }
  static std::size_t place_of_next() { return 0; }
  static std::size_t place_of_new() { return 0; }
  void put(Value value) { items_.insert(value); }
  void undo_put(Value value) { items_.erase(items_.find(value)); }
  void take() { items_.erase(items_.begin()); }
  void undo_take(Value value) { items_.insert(items_.begin(), value); }
  const auto& items() const { return items_; }

 private:
  struct Larger {
    bool operator()(Value a, Value b) const { return a.bits() > b.bits(); }
  };
  std::multiset<Value, Larger> items_;
};

template <class Discipline>
class ContainerMachine final : public Machine {
 public:
  ContainerMachine(const Model& model, const Texts& texts) : model_(model), texts_(texts) {}

  void reset(std::span<const Call> /*calls*/) override {
    elements_.clear();
    changes_.clear();
    fingerprint_ = {};
  }

  Value apply(const Call& call) override {
    changes_.push_back({fingerprint_, {}, {}});
    if (const auto response = refusal(call, model_, elements_.size())) return *response;
    return is_put(call.op) ? put(call) : take_or_peek(call);
  }

  void undo() override {
    const Change& change = changes_.back();
    if (!change.put.is_none()) elements_.undo_put(change.put);
    if (!change.taken.is_none()) elements_.undo_take(change.taken);
    fingerprint_ = change.before;
    changes_.pop_back();
  }

  std::string describe() const override {
    std::vector<std::string> items;
    for (const Value item : elements_.items()) items.push_back(to_text(item, texts_));
    return list_text(std::move(items), "[]");
  }

 private:
  struct Change {
    Fingerprint before;
    Value put;
    Value taken;
  };

  Value put(const Call& call) {
    const Value element = changes_.back().put = call.arguments[0];
    fingerprint_ += fingerprint_of(elements_.place_of_new(), element);
    elements_.put(element);
    return Value::done();
  }

  Value take_or_peek(const Call& call) {
    const Value element = elements_.next();
    if (call.op == Op::peek) return element;
    changes_.back().taken = element;
    fingerprint_ -= fingerprint_of(elements_.place_of_next(), element);
    elements_.take();
    return element;
  }

  const Model& model_;
  const Texts& texts_;
  Discipline elements_;
  std::vector<Change> changes_;
};

}  // namespace

std::string list_text(std::vector<std::string> items, std::string_view brackets) {
  constexpr std::ptrdiff_t shown_at_each_end = 4;
  if (std::ssize(items) > 2 * shown_at_each_end + 1) {
    *items.erase(items.begin() + shown_at_each_end, items.end() - shown_at_each_end - 1) = "...";
  }
  return brackets.front() + join(items, ", ") + brackets.back();
}

std::unique_ptr<Machine> make_container_machine(const Model& model, const Texts& texts) {
  if (model.family == Family::queue) return std::make_unique<ContainerMachine<Fifo>>(model, texts);
  if (model.family == Family::stack) return std::make_unique<ContainerMachine<Lifo>>(model, texts);
  return std::make_unique<ContainerMachine<LargestFirst>>(model, texts);
}

}  // namespace jostle
