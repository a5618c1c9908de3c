#pragma once

#include "jostle/containers.hpp"
#include "jostle/keyed.hpp"
#include "jostle/modelled.hpp"
#include "jostle/registers.hpp"
