#include "history/intervals.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>

#include "history/lines.hpp"
#include "support/parallel.hpp"

namespace jostle {
namespace {

enum class Form : std::uint8_t { puts, gives, succeeds, fails };

struct Word {
  std::string_view text;
  std::uint16_t method;
  Form form;
};

struct Dialect {
  std::string_view header;
  std::string_view model;
  std::array<std::string_view, 3> methods;
  /// The last may be blank.
  std::array<Word, 4> words;
};

constexpr Dialect container(std::string_view header, std::string_view model, std::string_view put,
                            std::string_view take) {
  return {header,
          model,
          {put, take, "peek"},
          {{{put, 0, Form::puts}, {take, 1, Form::gives}, {"peek", 2, Form::gives}, {}}}};
}

constexpr std::array dialects{
    container("queue", "queue", "enq", "deq"),
    container("stack", "stack", "push", "pop"),
    container("priorityqueue", "priority-queue", "insert", "poll"),
    Dialect{"set",
            "set",
            {"add", "remove", "contains"},
            {{{"insert", 0, Form::succeeds},
              {"remove", 1, Form::succeeds},
              {"contains_true", 2, Form::succeeds},
              {"contains_false", 2, Form::fails}}}},
};

const Dialect* dialect_of(std::string_view line) {
  if (!line.starts_with('#')) return nullptr;
  const auto* found =
      std::ranges::find(dialects, lowercase(trim(line.substr(1))), &Dialect::header);
  return found == dialects.end() ? nullptr : found;
}

/// Reads the fields of one line.
class IntervalLine {
 public:
  IntervalLine(std::string_view line, std::size_t number)
      : line_(line), at_(line.data()), end_(at_ + line.size()), number_(number) {}

  void read(const Dialect& dialect, Call& call) {
    const Word& word = take_word(dialect);
    const std::int64_t value = take_integer(Value::lowest_number, INT64_MAX);
    constexpr Time limit = farthest_time / 4;
    const Time start = take_integer(-limit, limit);
    const Time end = take_integer(-limit, limit);
    if (at_ != end_ && *at_ != '#') malformed();
    if (end < start)
      reject_line(number_, "the call ends at {}, before its start at {}", end, start);
    // Here a call that ends when another starts precedes it, so each time becomes three.
    call.invoked = 3 * start + (start == end ? 1 : 2);
    call.returned = 3 * end + (start == end ? 1 : 0);
    call.line = static_cast<std::uint32_t>(number_);
    call.method = word.method;
    if (word.form == Form::gives) {
      call.response = value == -1 ? Value::empty() : Value::number(value);
      return;
    }
    if (word.form == Form::puts && value == -1)
      reject_line(number_, "-1 means empty, and cannot be an element");
    call.arguments[0] = Value::number(value);
    call.response =
        word.form == Form::puts ? Value::done() : Value::boolean(word.form == Form::succeeds);
  }

 private:
  [[noreturn]] void malformed() const {
    reject_line(number_, "expected 'method value start end', not {}", excerpt_of(line_));
  }

  void skip_blanks() {
    while (at_ != end_ && is_blank(*at_)) ++at_;
  }

  const Word& take_word(const Dialect& dialect) {
    const char* start = at_;
    while (at_ != end_ && !is_blank(*at_)) ++at_;
    const std::string_view text(start, at_);
    skip_blanks();
    for (const Word& word : dialect.words) {
      if (word.text == text) return word;
    }
    for (const Word& word : dialect.words) {
      if (equal_ignoring_case(word.text, text)) return word;
    }
    reject_line(number_, "a {} has no method {}", dialect.header, excerpt_of(text));
  }

  std::int64_t take_integer(std::int64_t least, std::int64_t most) {
    const char* start = at_;
    const bool negative = at_ != end_ && *at_ == '-';
    if (negative || (at_ != end_ && *at_ == '+')) ++at_;
    const char* digits = at_;
    // A local cursor stays in a register; a member might be among the bytes that are read.
    const char* at = at_;
    while (at != end_ && *at == '0') ++at;
    const char* significant = at;
    std::uint64_t magnitude = 0;
    for (; at != end_ && is_digit(*at); ++at)
      magnitude = 10 * magnitude + static_cast<std::uint64_t>(*at - '0');
    at_ = at;
    if (at_ == digits || (at_ != end_ && !is_blank(*at_) && *at_ != '#')) malformed();
    constexpr std::ptrdiff_t most_digits = 19;
    if (at_ - significant > most_digits ||
        magnitude > static_cast<std::uint64_t>(negative ? -least : most)) {
      reject_line(number_, "{} is not from {} to {}", excerpt_of({start, at_}), least, most);
    }
    skip_blanks();
    return negative ? -static_cast<std::int64_t>(magnitude) : static_cast<std::int64_t>(magnitude);
  }

  std::string_view line_;
  const char* at_;
  const char* end_;
  std::size_t number_;
};

/// Whole lines of the file, for one thread to read.
struct Chunk {
  std::string_view text;
  /// The lines between the header and it, which is where its first call goes.
  std::size_t place = 0;
  std::size_t lines = 0;
  std::size_t calls = 0;
  std::optional<InputError> error = {};
};

std::vector<Chunk> cut_into_chunks(std::string_view text) {
  constexpr std::size_t chunk_bytes = std::size_t{1} << 20;
  std::vector<Chunk> chunks;
  while (!text.empty()) {
    const std::size_t end = std::min(text.size() - 1, text.find('\n', chunk_bytes)) + 1;
    chunks.push_back({text.substr(0, end)});
    text.remove_prefix(end);
  }
  return chunks;
}

void read_chunk(Chunk& chunk, std::size_t header_lines, const Dialect& dialect, Call* calls) {
  try {
    Lines lines(chunk.text, header_lines + chunk.place);
    for (std::string_view line; lines.next(line);) {
      if (line.starts_with('#')) continue;
      IntervalLine(line, lines.number()).read(dialect, *std::construct_at(calls + chunk.calls));
      ++chunk.calls;
    }
  } catch (const InputError& error) {
    chunk.error = error;
  }
}

}  // namespace

bool looks_like_intervals(std::string_view text) {
  Lines lines(text);
  std::string_view line;
  while (lines.next(line) && line.starts_with('#')) continue;
  line = line.substr(0, line.find('#'));
  return !line.empty() && is_digit(trim(line).back()) &&
         line.find_first_of(":(") == std::string_view::npos;
}

History read_intervals(std::string_view text) {
  const Dialect* dialect = nullptr;
  Lines head(text);
  for (std::string_view line; dialect == nullptr && head.next(line); dialect = dialect_of(line)) {
    if (!line.starts_with('#'))
      reject_line(head.number(),
                  "an interval list must start with # queue, # stack, # priorityqueue or # set");
  }
  History history;
  if (dialect == nullptr) return history;
  history.model = dialect->model;
  history.methods.assign(dialect->methods.begin(), dialect->methods.end());
  history.threads = {"unknown"};
  history.objects = {std::string(dialect->model.substr(0, 1))};
  history.threads_known = false;

  std::vector<Chunk> chunks = cut_into_chunks(head.rest());
  const std::size_t workers = allowed_cpu_count();
  parallel_for(chunks.size(), workers, [&](std::size_t i, std::size_t /*worker*/) {
    chunks[i].lines = count_lines(chunks[i].text);
  });
  std::size_t lines = 0;
  for (Chunk& chunk : chunks) chunk.place = std::exchange(lines, lines + chunk.lines);
  if (head.number() + lines > INT32_MAX) reject("more than {} lines", INT32_MAX);
  // Each line has a place, which the thread that reads it is the first to touch.
  resize_untouched(history.calls, lines);
  parallel_for(chunks.size(), workers, [&](std::size_t i, std::size_t /*worker*/) {
    read_chunk(chunks[i], head.number(), *dialect, &history.calls[chunks[i].place]);
  });
  std::size_t calls = 0;
  for (const Chunk& chunk : chunks) {
    if (chunk.error) throw InputError(*chunk.error);
    if (calls != chunk.place)
      std::memmove(&history.calls[calls], &history.calls[chunk.place], chunk.calls * sizeof(Call));
    calls += chunk.calls;
  }
  history.calls.resize(calls);
  return history;
}

}  // namespace jostle
