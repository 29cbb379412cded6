export { GranaryChatMessageHistory, type GranaryChatMessageHistoryOptions } from './chat-message-history.js';
export { GranarySaver, type GranarySaverOptions } from './checkpoint-saver.js';
