#include "engines/common/message_buffer.hpp"

#include "history/binary.hpp"
#include "result/result_json.hpp"

namespace jostle {
namespace {

std::string history_topic(const Finding& finding) {
  return fmt::format("history of {}", key_of(finding.kind));
}

}  // namespace

void MessageBuffer::post(std::string_view topic, std::string_view text) {
  std::size_t size = box_->size;
  if (size + topic.size() + text.size() + 2 * sizeof size > room) return;
  for (const std::string_view part : {topic, text}) {
    const std::size_t length = part.size();
    std::memcpy(&box_->bytes[size], &length, sizeof length);
    part.copy(&box_->bytes[size + sizeof length], length);
    size += sizeof length + length;
  }
  box_->size = size;
}

void MessageBuffer::post(const Result& result) {
  for (const Finding& finding : result.findings) {
    if (finding.history) post(history_topic(finding), write_binary(*finding.history));
  }
  post("result", to_json_line(result));
}

std::vector<std::string> MessageBuffer::all(std::string_view topic) const {
  std::vector<std::string> texts;
  std::string_view rest(box_->bytes.data(), std::min(room, box_->size.load()));
  const auto take = [&] {
    std::size_t length = 0;
    rest.remove_prefix(rest.copy(reinterpret_cast<char*>(&length), sizeof length));
    const std::string_view part = rest.substr(0, length);
    rest.remove_prefix(part.size());
    return part;
  };
  while (!rest.empty()) {
    const bool is_wanted = take() == topic;
    if (const std::string_view text = take(); is_wanted) texts.emplace_back(text);
  }
  return texts;
}

std::optional<std::string> MessageBuffer::last(std::string_view topic) const {
  std::vector<std::string> texts = all(topic);
  return texts.empty() ? std::nullopt : std::optional(std::move(texts.back()));
}

std::optional<Result> MessageBuffer::result() const {
  const std::optional<std::string> json = last("result");
  if (!json) return std::nullopt;
  try {
    Result result = parse_result(*json);
    for (Finding& finding : result.findings) {
      if (const auto bytes = last(history_topic(finding)))
        finding.history = std::make_shared<History>(read_binary(*bytes));
    }
    return result;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace jostle
