#pragma once

#include <cstdint>
#include <memory>

#include "check/models/model.hpp"
#include "check/parts/part.hpp"

namespace jostle {

/// Refuses a step that is legal now but dooms a later call. It never refuses a step that starts a
/// legal order, so the search stays exact.
class Lookahead {
 public:
  explicit Lookahead(const Part& part) : part_(part) {}
  Lookahead(const Lookahead&) = delete;
  Lookahead& operator=(const Lookahead&) = delete;
  virtual ~Lookahead() = default;

  /// Takes the call if it returns true.
  virtual bool admit(std::uint32_t call) = 0;
  /// Takes back the latest admitted call.
  virtual void retract(std::uint32_t call) = 0;
  /// The search tries the call that is due first.
  virtual Time due(std::uint32_t call) const { return part_.calls[call].returned; }

 protected:
  Part part_;
};

/// Null if the models of the part have none.
std::unique_ptr<Lookahead> make_lookahead(const Part& part, const Models& models,
                                          const std::vector<std::string>& texts);

// For one object each.
std::unique_ptr<Lookahead> make_container_lookahead(const Part& part, const Model& model);
std::unique_ptr<Lookahead> make_register_lookahead(const Part& part, const Model& model);

std::unique_ptr<Lookahead> make_text_lookahead(const Part& part,
                                               const std::vector<std::string>& texts);

}  // namespace jostle
