#include <map>

#include "check/models/machines.hpp"

namespace jostle {
namespace {

/// A set is a map whose values are all `true`.
class MapMachine final : public Machine {
 public:
  MapMachine(const Model& model, const Texts& texts)
      : is_set_(model.family == Family::set), texts_(texts) {}

  void reset(std::span<const Call> /*calls*/) override {
    // Rounds reuse a few keys, whose nodes are worth keeping.
    if (entries_.size() > 64) entries_.clear();
    for (auto& [key, value] : entries_) value = Value();
    changes_.clear();
    fingerprint_ = {};
  }

  Value apply(const Call& call) override {
    Value& entry = entries_[call.arguments[0].bits()];
    const Value old = entry;
    changes_.push_back({&entry, old, fingerprint_});
    if (call.given) entry = entry_before(call);
    const Value response = step(call, entry);
    if (entry != old) {
      const auto key = static_cast<std::uint64_t>(call.arguments[0].bits());
      if (!old.is_none()) fingerprint_ -= fingerprint_of(key, old);
      if (!entry.is_none()) fingerprint_ += fingerprint_of(key, entry);
    }
    return response;
  }

  void undo() override {
    *changes_.back().entry = changes_.back().old;
    fingerprint_ = changes_.back().before;
    changes_.pop_back();
  }

  std::string describe() const override {
    std::vector<std::string> items;
    for (const auto& [key, value] : entries_) {
      if (value.is_none()) continue;
      items.push_back(to_text(Value::number(key), texts_));
      if (!is_set_) items.back() += ": " + to_text(value, texts_);
    }
    return list_text(std::move(items), "{}");
  }

 private:
  static constexpr Value yes = Value::boolean(true);

  struct Change {
    Value* entry;
    Value old;
    Fingerprint before;
  };

  static Value step(const Call& call, Value& entry) {
    const Value old = entry;
    const bool present = !old.is_none();
    switch (call.op) {
      case Op::add: entry = yes; return Value::boolean(!present);
      case Op::remove:
      case Op::map_erase: entry = Value(); return Value::boolean(present);
      case Op::contains: return Value::boolean(present);
      case Op::map_put: entry = call.arguments[1]; return Value::done();
      case Op::map_exchange: entry = call.arguments[1]; return present ? old : Value::empty();
      case Op::map_insert:
        if (!present) entry = call.arguments[1];
        return Value::boolean(!present);
      case Op::map_remove: entry = Value(); [[fallthrough]];
      default: return present ? old : Value::empty();
    }
  }

  /// An entry with which the call gets its recorded response.
  static Value entry_before(const Call& call) {
    if (call.op == Op::add || call.op == Op::map_insert)
      return call.response == yes ? Value() : yes;
    const bool absent =
        call.response == Value::empty() || (call.response == Value::boolean(false) &&
                                            call.op != Op::map_get && call.op != Op::map_remove);
    return absent ? Value() : call.response;
  }

  bool is_set_;
  const Texts& texts_;
  std::map<std::int64_t, Value> entries_;
  std::vector<Change> changes_;
};

}  // namespace

std::unique_ptr<Machine> make_map_machine(const Model& model, const Texts& texts) {
  return std::make_unique<MapMachine>(model, texts);
}

}  // namespace jostle
