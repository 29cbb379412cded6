export * from './conversation/index.js';
