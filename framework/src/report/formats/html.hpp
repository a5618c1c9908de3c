#pragma once

#include <map>
#include <string>
#include <vector>

#include "report/formats/collection.hpp"
#include "report/formats/scene.hpp"

namespace jostle {

/// By the name of the result, then by the kind of the finding; "history" for one with none.
using Scenes = ByName<ByName<Scene>>;

/// One page that needs no other file. `skipped` are the files that could not be read.
std::string html_page(const std::vector<Series>& all, const Scenes& scenes,
                      const std::vector<std::string>& skipped);

/// From the histories stored beside the results, where they are still there.
Scenes stored_scenes(const std::vector<Series>& all);

}  // namespace jostle
