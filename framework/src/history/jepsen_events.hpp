#pragma once

#include <optional>

#include "history/builder.hpp"
#include "history/edn.hpp"

namespace jostle {

/// Pairs Jepsen's events into calls.
class JepsenEvents {
 public:
  using Node = EdnParser::Node;

  struct Event {
    const Node* process = nullptr;
    const Node* type = nullptr;
    const Node* function = nullptr;
    const Node* value = nullptr;
    const Node* key = nullptr;
    std::size_t line = 0;
  };

  void add(const Event& event);
  History finish();

 private:
  struct OpenCall {
    std::size_t index;
    std::string function;
  };

  void invoke(const Event& event, const std::string& function, std::uint32_t thread);
  /// Without an independent key, which names the call's object.
  const Node* own_value(const Event& event, const std::string& function, Call& call);
  void set_arguments(const std::string& function, const Node* value, bool has_key, std::size_t line,
                     Call& call);
  void complete(const Event& event, const std::string& function, Call& call);
  void complete_drain(const Node* elements, std::size_t line, Call& drain);
  Value value_of(const Node* node, std::size_t line);
  std::string_view name_of(const Node& node, std::size_t line);

  HistoryBuilder builder_;
  std::vector<std::optional<OpenCall>> open_calls_;
  std::vector<std::size_t> drains_;
  Time clock_ = 0;
  std::string storage_;
};

}  // namespace jostle
