levels: [U, S]
relatons: {}
