#include "check/search/lookahead.hpp"
#include "support/sort.hpp"

namespace jostle {
namespace {

/// For one key with append, under spans. Each get that is due soon must still be able to come
/// about: by appending to the string as it is, or to that of a put which is still to come.
class TextLookahead final : public Lookahead {
 public:
  TextLookahead(const Part& part, const std::vector<std::string>& texts)
      : Lookahead(part), texts_(texts), taken_(part.calls.size()) {
    const Indices gets = indices_where(part.calls.size(), [&](std::uint32_t i) {
      return part.calls[i].op == Op::text_get && !part.calls[i].pending() && !part.calls[i].given;
    });
    gets_ = gather<std::uint32_t>(
        gets, sorted_order(gets.size(), [&](std::uint32_t i) { return part.spans[gets[i]].last; }));
    puts_ =
        indices_where(part.calls.size(), [&](std::uint32_t i) { return replaces(part.calls[i]); });
  }

  bool admit(std::uint32_t index) override {
    const Call& call = part_.calls[index];
    Mark mark = marks_.emplace_back(marks_.back());
    taken_[index] = true;
    if (replaces(call)) mark.start = mark.end;
    if (!observes(call)) text_ += written_by(call);
    mark.end = text_.size();
    while (mark.next_get < gets_.size() && taken_[gets_[mark.next_get]]) ++mark.next_get;
    while (mark.next_put < puts_.size() && taken_[puts_[mark.next_put]]) ++mark.next_put;
    marks_.back() = mark;
    constexpr std::size_t most_gets = 16;
    const std::size_t end = observes(call) ? 0 : std::min(gets_.size(), mark.next_get + most_gets);
    for (std::size_t i = mark.next_get; i < end; ++i) {
      if (taken_[gets_[i]] || can_come_about(gets_[i], mark)) continue;
      retract(index);
      return false;
    }
    return true;
  }

  void retract(std::uint32_t index) override {
    taken_[index] = false;
    marks_.pop_back();
    text_.resize(marks_.back().end);
  }

 private:
  struct Mark {
    /// The current string's place in `text_`.
    std::size_t start = 0;
    std::size_t end = 0;
    std::size_t next_get = 0;
    std::size_t next_put = 0;
  };

  static bool replaces(const Call& call) { return call.op == Op::text_put || call.given; }

  const std::string& written_by(const Call& call) const {
    return texts_[(call.op == Op::text_get ? call.response : call.arguments[1]).text_index()];
  }

  bool can_come_about(std::uint32_t get, const Mark& mark) const {
    const std::string& wanted = written_by(part_.calls[get]);
    if (wanted.starts_with(std::string_view(text_).substr(mark.start))) return true;
    constexpr std::size_t most_puts = 256;
    for (std::size_t i = mark.next_put;
         i < puts_.size() && !part_.spans[get].precedes(part_.spans[puts_[i]]); ++i) {
      if (i > mark.next_put + most_puts) return true;
      if (!taken_[puts_[i]] && wanted.starts_with(written_by(part_.calls[puts_[i]]))) return true;
    }
    return false;
  }

  const std::vector<std::string>& texts_;
  std::vector<bool> taken_;
  Indices gets_;
  Indices puts_;
  std::string text_;
  std::vector<Mark> marks_{1};
};

}  // namespace

std::unique_ptr<Lookahead> make_text_lookahead(const Part& part,
                                               const std::vector<std::string>& texts) {
  return std::make_unique<TextLookahead>(part, texts);
}

}  // namespace jostle
