#include "engines/common/progress_line.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace jostle {

ProgressLine::ProgressLine(const Result& result, const RunOptions& options)
    : result_(result), options_(options) {
  // --verify has a line of its own, with an estimate.
  if (line_.is_visible() && !options.verify) current_ = this;
}

ProgressLine::~ProgressLine() { current_ = nullptr; }

void ProgressLine::refresh(const std::function<Result()>& so_far) {
  if (current_ == nullptr || now() < current_->due_ || current_->process_ != getpid()) return;
  current_->due_ = after(Seconds(0.5));
  so_far ? current_->show(so_far()) : current_->show(current_->result_);
}

void ProgressLine::show(const Result& result) {
  std::string text =
      fmt::format("{}: {:.0f}", printable(result.name), Seconds(now() - start_).count());
  const Seconds whole = std::max(options_.time, options_.longest_time);
  text += options_.rounds == 0 ? fmt::format(" of {:.0f} s", whole.count()) : " s";
  text += ", " + counted(result.total_effort().rounds, "round");
  for (std::size_t number = 0; number < Kind::count; ++number) {
    const Kind kind = Kind::numbered(number);
    const auto tally = result.tallies.find(kind);
    if (result.finding(kind) != nullptr ||
        (tally != result.tallies.end() && tally->second.violated > 0))
      text += fmt::format("; {}{}", kind.is_trouble() ? "" : "not ", words_of(kind));
  }
  line_.show(text);
}

}  // namespace jostle
