// Knossos's registers with transactions. A call's argument is the text of its transaction.
#include <map>

#include "check/models/machines.hpp"
#include "history/micro_operations.hpp"
#include "support/checksum.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

class MultiRegisterMachine final : public Machine {
 public:
  explicit MultiRegisterMachine(const Texts& texts) : texts_(texts) {}

  void reset(std::span<const Call> /*calls*/) override {
    for (auto& [key, value] : registers_) value = {};
    changes_.clear();
    starts_.clear();
    fingerprint_ = {};
  }

  Value apply(const Call& call) override {
    starts_.emplace_back(changes_.size(), fingerprint_);
    for (const MicroOperation& operation : operations_of(call)) {
      std::string_view& held = registers_[operation.key];
      if (operation.writes) {
        changes_.emplace_back(&held, held);
        if (!held.empty()) fingerprint_ -= term(operation.key, held);
        fingerprint_ += term(operation.key, held = operation.value);
      } else if (!call.pending() && !operation.value.empty() && !reads(held, operation.value)) {
        return {};
      }
    }
    return Value::done();
  }

  void undo() override {
    for (; changes_.size() > starts_.back().first; changes_.pop_back())
      *changes_.back().first = changes_.back().second;
    fingerprint_ = starts_.back().second;
    starts_.pop_back();
  }

  std::string describe() const override {
    std::vector<std::string> items;
    for (const auto& [key, value] : registers_) {
      if (!value.empty()) items.push_back(printable(key) + " " + printable(value));
    }
    return list_text(std::move(items), "{}");
  }

 private:
  /// A history does not say how its registers start, and tests use both of these.
  static bool reads(std::string_view held, std::string_view value) {
    return held.empty() ? value == "nil" || value == "0" : held == value;
  }

  static Fingerprint term(std::string_view key, std::string_view value) {
    return Fingerprint::of(checksum(key), checksum(value));
  }

  const std::vector<MicroOperation>& operations_of(const Call& call) {
    const auto [entry, is_new] = parsed_.try_emplace(call.arguments[0].text_index());
    if (is_new) entry->second = parse_micro_operations(texts_[entry->first], call.line);
    return entry->second;
  }

  const Texts& texts_;
  std::map<std::uint32_t, std::vector<MicroOperation>> parsed_;
  /// Empty until it is written.
  std::map<std::string_view, std::string_view> registers_;
  std::vector<std::pair<std::string_view*, std::string_view>> changes_;
  std::vector<std::pair<std::size_t, Fingerprint>> starts_;
};

}  // namespace

std::unique_ptr<Machine> make_multi_register_machine(const Texts& texts) {
  return std::make_unique<MultiRegisterMachine>(texts);
}

}  // namespace jostle
