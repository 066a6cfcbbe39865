title: Simple rules under lost sales
experiments:
  zipkin:
    description: How far are simple rules from the optimum, on the Poisson test bed of Zipkin (2008)?
    model: replenishment
    parameters: {demand: poisson, demand_mean: 5, holding_cost: 1}
    grid:
      ratio: [0.8, 0.9, 0.95, 0.975]
      lead_time: [1, 2, 3, 4]
    derive:
      shortage_cost: holding_cost * ratio / (1 - ratio)
    strategies: [base_stock, optimal]
    heuristics:
      two_sigma:
        like: base_stock
        order_up_to: ceil((lead_time + 1) * demand_mean + 2 * sqrt((lead_time + 1) * demand_mean))
      newsvendor: {like: base_stock, decide: "rules.py:newsvendor"}
    tables:
      gaps:
        caption: Percent above the optimal cost
        show: [gap]
        against: optimal
        strategies: [base_stock, newsvendor, two_sigma]
        each: [lead_time, ratio]
        statistics: [mean, max]
        digits: 1
      costs: {by: [ratio, lead_time], strategies: [optimal, base_stock], digits: 2}
    figures:
      gap_by_lead_time: {x: lead_time, y: gap, against: optimal, panels: ratio}
