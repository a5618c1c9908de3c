#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace jostle {

/// Reads EDN, one form at a time. Tags are ignored.
class EdnParser {
 public:
  enum class Kind : std::uint8_t { atom, string, sequence, map };

  /// A form is a run of nodes: its own, then those of its items.
  struct Node {
    Kind kind = Kind::atom;
    /// As written; a string with its quotes.
    std::string_view text;
    std::uint32_t items = 0;
    std::uint32_t nodes = 1;

    const Node* first() const { return this + 1; }
    const Node* next() const { return this + nodes; }
  };

  explicit EdnParser(std::string_view text, std::size_t line = 1) : rest_(text), line_(line) {}

  /// The next character that is not blank or a comment; 0 at the end.
  char peek();
  /// The same, beyond any forms that `#_` discards, and metadata.
  char peek_form(int depth = 0);
  void skip_character() { rest_.remove_prefix(1); }
  /// Valid until the next call.
  const Node& read();
  std::string_view rest() const { return rest_; }
  std::size_t line() const { return line_; }

 private:
  void read_form(int depth);
  void read_collection(Kind kind, char closer, int depth);
  void read_string();
  std::string_view take_token();

  std::string_view rest_;
  std::size_t line_;
  std::vector<Node> nodes_;
};

}  // namespace jostle
