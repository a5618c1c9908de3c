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
  void invoke(const Event& event, std::uint32_t thread);
  void complete(const Event& event, Call& call);
  Value value_of(const Node* node, std::size_t line);
  std::string_view name_of(const Node& node, std::size_t line);

  static constexpr std::size_t idle = SIZE_MAX;

  HistoryBuilder builder_;
  std::vector<std::size_t> open_calls_;
  Time clock_ = 0;
  std::string storage_;
};

}  // namespace jostle
