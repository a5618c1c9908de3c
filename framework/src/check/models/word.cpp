#include "check/models/machines.hpp"

namespace jostle {
namespace {

class WordMachine final : public Machine {
 public:
  WordMachine(const Model& model, const Texts& texts) : model_(model), texts_(texts) {}

  void reset(std::span<const Call> /*calls*/) override {
    earlier_.clear();
    set(model_.initial);
  }

  Value apply(const Call& call) override {
    earlier_.push_back(word_);
    if (call.given) set(state_before(call));
    const Value before = word_;
    switch (call.op) {
      case Op::write: set(call.arguments[0]); return Value::done();
      case Op::cas:
        if (before == call.arguments[0]) set(call.arguments[1]);
        return Value::boolean(before == call.arguments[0]);
      case Op::inc:
        if (before.bits() == INT64_MAX) return {};
        set(Value::number(before.bits() + 1));
        return before;
      case Op::acquire:
        set(held);
        if (before != held) return Value::done();
        return call.response == Value::boolean(false) ? call.response : Value();
      case Op::release: set(model_.initial); return before == held ? Value::done() : Value();
      default: return before;
    }
  }

  void undo() override {
    set(earlier_.back());
    earlier_.pop_back();
  }

  std::string describe() const override {
    if (model_.family == Family::mutex) return word_ == held ? "held" : "free";
    return to_text(word_, texts_);
  }

 private:
  static constexpr Value held = Value::number(1);

  /// A state in which the call gets its recorded response.
  Value state_before(const Call& call) const {
    switch (call.op) {
      case Op::write:
      case Op::cas: return call.arguments[0];
      case Op::acquire: return call.response == Value::done() ? model_.initial : held;
      case Op::release: return held;
      default: return call.response;
    }
  }

  void set(Value word) {
    if (word == word_) return;
    word_ = word;
    fingerprint_ = fingerprint_of(0, word);
  }

  const Model& model_;
  const Texts& texts_;
  Value word_;
  std::vector<Value> earlier_;
};

}  // namespace

std::unique_ptr<Machine> make_word_machine(const Model& model, const Texts& texts) {
  return std::make_unique<WordMachine>(model, texts);
}

}  // namespace jostle
