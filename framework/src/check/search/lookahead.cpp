#include "check/search/lookahead.hpp"

#include <deque>

#include "check/parts/groups.hpp"

namespace jostle {
namespace {

std::unique_ptr<Lookahead> for_one_object(const Part& part, const Model& model) {
  if (model.is_container()) return make_container_lookahead(part, model);
  if (model.family == Family::register_) return make_register_lookahead(part, model);
  return nullptr;
}

class EachObject final : public Lookahead {
 public:
  EachObject(const Part& part, const Models& models) : Lookahead(part), routes_(part.calls.size()) {
    const Groups objects = group_by_object(part.calls);
    for (std::size_t i = 0; i < objects.size(); ++i) {
      const Excerpt& excerpt = excerpts_.emplace_back(part, objects.copy(i));
      parts_.push_back(for_one_object(excerpt.part(), *models[excerpt.calls[0].object]));
      for (std::uint32_t call = 0; call < excerpt.origin.size(); ++call) {
        routes_[excerpt.origin[call]] = {parts_.back().get(), call};
      }
    }
  }

  bool admit(std::uint32_t call) override {
    return routes_[call].to == nullptr || routes_[call].to->admit(routes_[call].call);
  }
  void retract(std::uint32_t call) override {
    if (routes_[call].to != nullptr) routes_[call].to->retract(routes_[call].call);
  }
  Time due(std::uint32_t call) const override {
    const Route route = routes_[call];
    return route.to != nullptr ? route.to->due(route.call) : Lookahead::due(call);
  }

 private:
  struct Route {
    Lookahead* to = nullptr;
    std::uint32_t call = 0;
  };

  std::deque<Excerpt> excerpts_;
  std::vector<std::unique_ptr<Lookahead>> parts_;
  BigVector<Route> routes_;
};

}  // namespace

std::unique_ptr<Lookahead> make_lookahead(const Part& part, const Models& models,
                                          const std::vector<std::string>& texts) {
  if (part.calls.empty()) return nullptr;
  if (!one_object(part.calls)) return std::make_unique<EachObject>(part, models);
  const Model& model = *models[part.calls[0].object];
  if (model.family == Family::key_value && !part.spans.empty() && one_key(part.calls))
    return make_text_lookahead(part, texts);
  return for_one_object(part, model);
}

}  // namespace jostle
