#include <algorithm>
#include <unordered_map>

#include "check/models/machines.hpp"
#include "history/quoting.hpp"

namespace jostle {
namespace {

/// A store of strings with append. A string is kept as the range of the strings read anywhere that
/// it is a prefix of. All strings that are a prefix of none behave alike, and are one state.
class TextMachine final : public Machine {
 public:
  explicit TextMachine(const Texts& texts) : texts_(texts) {}

  void reset(std::span<const Call> calls) override {
    read_.clear();
    for (const Call& call : calls) {
      if (call.op == Op::text_get && call.response.is_text())
        read_.push_back(call.response.text_index());
    }
    std::ranges::sort(read_);
    read_.erase(std::unique(read_.begin(), read_.end()), read_.end());
    std::ranges::sort(read_, {},
                      [&](std::uint32_t text) -> std::string_view { return texts_[text]; });
    latest_.clear();
    versions_.assign(1,
                     {nullptr, 0, {}, 0, static_cast<std::uint32_t>(read_.size()), 0, {}, false});
    fingerprint_ = {};
  }

  Value apply(const Call& call) override {
    std::size_t& latest = latest_[call.arguments[0].bits()];
    const bool reads = call.op == Op::text_get;
    const bool replaces = call.op == Op::text_put || (reads && call.given);
    Version next = versions_[replaces ? 0 : latest];
    next.latest = &latest;
    next.previous = latest;
    next.before = fingerprint_;
    next.replaces = replaces;
    next.added = {};
    if (!reads || replaces) {
      append(next, texts_[(reads ? call.response : call.arguments[1]).text_index()]);
      fingerprint_ -= term(call.arguments[0], versions_[latest]);
      fingerprint_ += term(call.arguments[0], next);
    }
    latest = versions_.size();
    versions_.push_back(next);
    if (!reads) return Value::done();
    const bool was_read = next.low < next.high && texts_[read_[next.low]].size() == next.length;
    return was_read ? Value::text(read_[next.low]) : Value();
  }

  void undo() override {
    *versions_.back().latest = versions_.back().previous;
    fingerprint_ = versions_.back().before;
    versions_.pop_back();
  }

  /// Of the key that was used last, if it is the only one.
  std::string describe() const override {
    if (latest_.size() > 1) return {};
    std::string text;
    for (std::size_t at = versions_.size() - 1; at != 0;
         at = versions_[at].replaces ? 0 : versions_[at].previous) {
      text.insert(0, versions_[at].added);
    }
    return quote(text);
  }

 private:
  struct Version {
    std::size_t* latest;
    std::size_t previous;
    Fingerprint before;
    std::uint32_t low;
    std::uint32_t high;
    std::size_t length;
    std::string_view added;
    bool replaces;
  };

  void append(Version& version, std::string_view text) const {
    const auto piece = [&](std::uint32_t read) {
      return std::string_view(texts_[read]).substr(version.length, text.size());
    };
    const auto end = read_.begin() + version.high;
    const auto low = std::ranges::lower_bound(read_.begin() + version.low, end, text, {}, piece);
    const auto high = std::ranges::upper_bound(low, end, text, {}, piece);
    version.low = static_cast<std::uint32_t>(low - read_.begin());
    version.high = static_cast<std::uint32_t>(high - read_.begin());
    version.length += text.size();
    version.added = text;
  }

  static Fingerprint term(Value key, const Version& version) {
    const std::uint64_t state = version.low == version.high
                                    ? UINT64_MAX
                                    : std::uint64_t{version.length} << 32 | version.low;
    return Fingerprint::of(static_cast<std::uint64_t>(key.bits()), state);
  }

  const Texts& texts_;
  /// The texts that some get returns, in ascending order.
  std::vector<std::uint32_t> read_;
  std::unordered_map<std::int64_t, std::size_t> latest_;
  /// One for each call applied, after the empty string.
  std::vector<Version> versions_;
};

}  // namespace

std::unique_ptr<Machine> make_text_machine(const Texts& texts) {
  return std::make_unique<TextMachine>(texts);
}

}  // namespace jostle
