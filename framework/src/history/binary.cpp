#include "history/binary.hpp"

#include <algorithm>
#include <limits>

#include "support/checksum.hpp"
#include "support/error.hpp"

namespace jostle {
namespace {

constexpr std::string_view magic = "\x89JOSTLE\n";
constexpr std::uint64_t version = 1;
constexpr std::size_t checksum_bytes = 8;

enum Flag : std::uint64_t {
  timed = 1,
  threads_known = 2,
  starts_nil = 4,
  recorded = 8,
};

/// A value starts with its place in this list, or with one of the two codes after it.
constexpr std::array tagged_values{
    Value(),        Value::done(), Value::boolean(false), Value::boolean(true),
    Value::empty(), Value::full(), Value::nil()};
constexpr std::uint64_t number_code = tagged_values.size();
constexpr std::uint64_t text_code = number_code + 1;

class Writer {
 public:
  void natural(std::uint64_t number) {
    for (; number >= 0x80; number >>= 7) bytes += static_cast<char>(number | 0x80);
    bytes += static_cast<char>(number);
  }
  void integer(std::int64_t number) {
    natural(static_cast<std::uint64_t>(number) << 1 ^ static_cast<std::uint64_t>(number >> 63));
  }
  void text(std::string_view text) {
    natural(text.size());
    bytes += text;
  }
  void texts(const std::vector<std::string>& texts) {
    natural(texts.size());
    for (const std::string& each : texts) text(each);
  }
  void value(Value value) {
    if (value.is_number()) {
      natural(number_code);
      integer(value.bits());
    } else if (value.is_text()) {
      natural(text_code);
      natural(value.text_index());
    } else {
      natural(static_cast<std::uint64_t>(std::ranges::find(tagged_values, value) -
                                         tagged_values.begin()));
    }
  }

  std::string bytes{magic};
};

class Reader {
 public:
  explicit Reader(std::string_view bytes) : bytes_(bytes) {}

  [[noreturn]] void damaged(std::string_view cause) const {
    reject("byte {}: the file is damaged: {}", at_, cause);
  }
  std::string_view take(std::uint64_t count) {
    if (count > left()) reject("byte {}: the file is truncated", bytes_.size());
    at_ += count;
    return bytes_.substr(at_ - count, count);
  }
  std::uint64_t natural() {
    std::uint64_t number = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const auto byte = static_cast<unsigned char>(take(1)[0]);
      number |= std::uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) return number;
    }
    damaged("a number is too long");
  }
  std::int64_t integer() {
    const std::uint64_t folded = natural();
    return static_cast<std::int64_t>(folded >> 1 ^ (0 - (folded & 1)));
  }
  std::uint32_t index(std::size_t count) {
    const std::uint64_t index = natural();
    if (index >= count) damaged("an index is out of range");
    return static_cast<std::uint32_t>(index);
  }
  /// A count of things that each take `bytes_each` or more, so that a bad one allocates nothing.
  std::size_t count(std::size_t bytes_each) {
    const std::uint64_t count = natural();
    if (count > left() / bytes_each) take(left() + 1);
    return count;
  }
  Time later(Time start) {
    const std::uint64_t distance = natural();
    if (distance > static_cast<std::uint64_t>(farthest_time) - static_cast<std::uint64_t>(start)) {
      damaged("a time is out of range");
    }
    return static_cast<Time>(static_cast<std::uint64_t>(start) + distance);
  }
  std::string text() { return std::string(take(natural())); }
  std::vector<std::string> texts() {
    std::vector<std::string> texts(count(1));
    for (std::string& each : texts) each = text();
    return texts;
  }
  Value value(std::size_t text_count) {
    const std::uint32_t code = index(text_code + 1);
    if (code == text_code) return Value::text(index(text_count));
    if (code != number_code) return tagged_values.at(code);
    const std::int64_t number = integer();
    if (number < Value::lowest_number) damaged("a value is out of range");
    return Value::number(number);
  }
  std::size_t left() const { return bytes_.size() - at_; }

 private:
  std::string_view bytes_;
  std::size_t at_ = 0;
};

std::string checksum_of(std::string_view bytes) {
  std::string result;
  const std::uint64_t sum = checksum(bytes);
  for (std::size_t i = 0; i < checksum_bytes; ++i) result += static_cast<char>(sum >> (8 * i));
  return result;
}

std::uint64_t distance(Time from, Time to) {
  return static_cast<std::uint64_t>(to) - static_cast<std::uint64_t>(from);
}

void read_calls(Reader& in, History& history) {
  constexpr std::size_t smallest_call = 7;
  history.calls.resize(in.count(smallest_call));
  Time previous = -farthest_time;
  for (Call& call : history.calls) {
    call.thread = in.index(history.threads.size());
    call.object = in.index(history.objects.size());
    call.method = static_cast<std::uint16_t>(in.index(history.methods.size()));
    previous = call.invoked = in.later(previous);
    for (Value& argument : call.arguments) argument = in.value(history.texts.size());
    call.response = in.value(history.texts.size());
    if (!call.response.is_none()) call.returned = in.later(call.invoked);
    if (!history.transactions.empty())
      history.transaction_of.push_back(in.index(history.transactions.size() + 1) - 1);
  }
}

}  // namespace

bool looks_like_binary(std::string_view bytes) {
  return !bytes.empty() && magic.starts_with(bytes.substr(0, magic.size() - 1));
}

History read_binary(std::string_view bytes) {
  Reader in(bytes);
  if (in.take(magic.size()) != magic) in.damaged("its line ends were converted");
  if (const std::uint64_t found = in.natural(); found != version) {
    reject("the file has format version {}; this jostle reads version {}", found, version);
  }
  History history;
  const std::uint64_t flags = in.natural();
  history.timed = (flags & timed) != 0;
  history.threads_known = (flags & threads_known) != 0;
  history.starts_nil = (flags & starts_nil) != 0;
  history.skew = in.later(0);
  if (history.skew > largest_skew) in.damaged("the skew bound is out of range");
  if ((flags & recorded) != 0)
    history.recording = {in.text(), in.text(), in.natural(), in.natural()};
  history.model = in.text();
  history.threads = in.texts();
  history.objects = in.texts();
  history.methods = in.texts();
  if (history.methods.size() > std::numeric_limits<std::uint16_t>::max()) {
    in.damaged("too many methods");
  }
  history.texts = in.texts();
  history.transactions = in.texts();
  read_calls(in, history);
  const std::string_view body = bytes.substr(0, bytes.size() - in.left());
  if (in.take(checksum_bytes) != checksum_of(body)) in.damaged("its checksum does not match");
  if (in.left() > 0) in.damaged("bytes follow its end");
  return history;
}

std::string write_binary(const History& history) {
  Writer out;
  out.natural(version);
  const auto flag = [](bool set, Flag bit) { return set ? std::uint64_t{bit} : 0; };
  out.natural(flag(history.timed, timed) | flag(history.threads_known, threads_known) |
              flag(history.starts_nil, starts_nil) | flag(history.recording.has_value(), recorded));
  out.natural(distance(0, history.skew));
  if (history.recording) {
    out.text(history.recording->clock);
    out.text(history.recording->fences);
    out.natural(history.recording->seed);
    out.natural(history.recording->round);
  }
  out.text(history.model);
  out.texts(history.threads);
  out.texts(history.objects);
  out.texts(history.methods);
  out.texts(history.texts);
  out.texts(history.transactions);
  out.natural(history.calls.size());
  Time previous = -farthest_time;
  for (std::size_t i = 0; i < history.calls.size(); ++i) {
    const Call& call = history.calls[i];
    out.natural(call.thread);
    out.natural(call.object);
    out.natural(call.method);
    out.natural(distance(previous, call.invoked));
    previous = call.invoked;
    for (const Value argument : call.arguments) out.value(argument);
    out.value(call.response);
    if (!call.pending()) out.natural(distance(call.invoked, call.returned));
    if (!history.transactions.empty()) out.natural(history.transaction_of[i] + 1);
  }
  return out.bytes + checksum_of(out.bytes);
}

}  // namespace jostle
